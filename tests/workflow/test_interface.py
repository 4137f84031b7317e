"""The commands, tables and columns that outside scripts rely on."""

import base64
import io
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from neflow.workflow.stages import DRIVERS
from tests.workflow.studies import (
    CHECKOUT,
    NEFLOW,
    configure,
    results,
    run,
    stages_run,
    write_config,
)

PROMISED_COLUMNS = {
    "comparison.tsv": "population method estimate lower upper n n_definition ne_over_n "
    "first_year last_year delta_f flags",
    "birds/survival/models.tsv": "model parameters neg2_log_likelihood aicc",
    "birds/demography/summary.tsv": "quantity estimate lower upper",
    "birds/genetics/ld.tsv": "pcrit estimate lower upper parametric_lower parametric_upper",
    "birds/genetics/abc.tsv": "prior_lower prior_upper estimate lower upper",
}


def table(root, name):
    return pd.read_csv(io.BytesIO(results(root)[name]), sep="\t")


@pytest.mark.parametrize(("name", "columns"), PROMISED_COLUMNS.items())
def test_tables_have_the_promised_columns(finished_study, name, columns):
    assert set(columns.split()) <= set(table(finished_study, name).columns)


def test_each_population_gets_the_methods_that_its_inputs_allow(finished_study):
    methods = table(finished_study, "comparison.tsv").groupby("population")["method"].agg(" ".join)
    assert methods.to_dict() == {
        "birds": "demographic demographic_persistent agene pedigree ld abc combined",
        "fish": "ld",
    }


def test_the_run_ends_with_the_comparison_and_labels_simulated_data(finished_study):
    ending = (finished_study / "terminal.txt").read_text("utf-8").split("birds (simulated data)")[1]
    comparison = table(finished_study, "comparison.tsv").set_index(["population", "method"])
    line = next(line for line in ending.splitlines() if line.split()[:1] == ["demographic"])
    shown = float(line.replace("*", "").split()[1])
    assert shown == pytest.approx(comparison.loc[("birds", "demographic"), "estimate"], rel=0.005)


def test_another_config_never_inherits_the_examples_populations(simulated_data, tmp_path):
    shutil.copytree(CHECKOUT / "config", tmp_path / "config")
    write_config(
        tmp_path / "other", {"populations": {"mine": {"genotypes": f"{simulated_data}/msat22.gen"}}}
    )
    planned = subprocess.run(
        [
            *(sys.executable, "-m", "snakemake", "--snakefile", CHECKOUT / "Snakefile"),
            *("--dry-run", "--configfile", "other/config/config.yaml"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    stages = stages_run(planned.stdout + planned.stderr)
    assert {stage.split("/")[0] for stage in stages} == {"mine", "comparison", "report"}


def test_every_driver_gives_its_table_and_a_figure_in_the_report(study):
    drivers = dict.fromkeys(DRIVERS, True) | {"repeatability": {"bootstrap_replicates": 50}}
    configure(study, "birds", drivers=drivers)
    assert stages_run(run(study)) >= {f"birds/{driver}" for driver in DRIVERS}
    made = results(study)
    for driver in DRIVERS:
        assert len(table(study, f"birds/drivers/{driver}.tsv"))
        assert base64.b64encode(made[f"figures/birds/{driver}.svg"]) in made["report.html"]
    assert {"fecundity_density", "survival_density"} <= {
        *table(study, "birds/drivers/density.tsv").term
    }
    assert {"kinship_variance", "year_variance"} <= {
        *table(study, "birds/drivers/frailty.tsv").term
    }


def test_a_new_study_runs_as_it_is(tmp_path):
    root = tmp_path / "a new study"
    subprocess.run([*NEFLOW, "init", root], check=True)
    subprocess.run([*NEFLOW, "check", root], check=True)
    run(root)
    assert table(root, "comparison.tsv")["estimate"].gt(0).any()


def test_a_mark_file_alone_is_a_study(real_data, tmp_path):
    write_config(
        tmp_path, {"populations": {"dipper": {"encounters": f"{real_data}/encounters/dipper.inp"}}}
    )
    assert "no estimate of Ne" in run(tmp_path)
    models = table(tmp_path, "dipper/survival/models.tsv").set_index("model")
    assert models.loc["Phi(.)p(.)", "neg2_log_likelihood"] == pytest.approx(666.8377, abs=0.001)
    assert (tmp_path / "results/report.html").is_file()


def test_one_entry_runs_every_group_of_a_genotype_file_apart(simulated_data, tmp_path):
    lines = (simulated_data / "msat60.gen").read_text().splitlines()
    (tmp_path / "two.gen").write_text("\n".join([*lines[:-25], "Pop", *lines[-25:]]))
    entry = {"genotypes": {"path": "two.gen", "group": "all", "qc": False}, "abc": False}
    write_config(tmp_path, {"populations": {"lake": entry}})
    run(tmp_path, "results/comparison.tsv")
    names = table(tmp_path, "comparison.tsv")["population"]
    assert [table(tmp_path, f"{name}/genetics/ld.tsv")["samples"][0] for name in names] == [35, 25]


def test_the_scrub_jay_files_run_unedited(real_data, tmp_path):
    """The config is the one in the docs."""
    page = (CHECKOUT / "docs/demography.md").read_text("utf-8")
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(page.split("```yaml")[1].split("```")[0])
    shutil.copytree(real_data / "scrub_jay", tmp_path / "data")
    run(tmp_path, "results/tract/demography/summary.tsv")
    ratio = table(tmp_path, "tract/demography/summary.tsv").set_index("quantity").loc["ne_over_n"]
    assert ratio["estimate"] == pytest.approx(0.41, abs=0.015)
    assert 0.35 < ratio["lower"] < ratio["estimate"] < ratio["upper"] < 0.48
