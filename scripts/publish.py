from pathlib import Path

from neflow.workflow.archive import publish

if __name__ == "__main__":
    published = publish(snakemake.input.archive)
    Path(snakemake.log[0]).write_text("".join(f"{path}\n" for path in published), "utf-8")
