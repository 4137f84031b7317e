"""One population's chapter of the report."""

from dataclasses import replace

import yaml

from neflow.report.answer import answer
from neflow.report.cells import make_table, pick
from neflow.report.document import Block, Chapter, Listing, Section
from neflow.report.findings import Findings, other_caveats
from neflow.report.methods import methods_paragraph
from neflow.report.references import cited_in
from neflow.report.sections.data import data_section
from neflow.report.sections.density import density_section, selection_section
from neflow.report.sections.estimates import estimates_section
from neflow.report.sections.families import (
    frailty_section,
    maturation_section,
    repeatability_section,
)
from neflow.report.sections.genetics import markers_section, sensitivity_section
from neflow.report.sections.levers import scenarios_section, sobol_section, states_section
from neflow.report.sections.over_time import over_time_section
from neflow.report.sections.survival import survival_section
from neflow.report.sections.variance import variance_section
from neflow.report.sections.vital_rates import vital_rates_section

_MAIN_SECTIONS = (
    estimates_section,
    data_section,
    survival_section,
    vital_rates_section,
    variance_section,
    over_time_section,
    markers_section,
    sensitivity_section,
)
_DRIVER_SECTIONS = {
    "scenarios": scenarios_section,
    "sobol": lambda findings: sobol_section(findings.stages["sobol"], findings.label),
    "states": states_section,
    "repeatability": repeatability_section,
    "density": density_section,
    "selection": selection_section,
    "frailty": frailty_section,
    "maturation": maturation_section,
}


def write_chapter(findings: Findings) -> Chapter:
    sections = [section for write in _MAIN_SECTIONS for section in write(findings)]
    sections += [
        replace(write(findings), caveats=other_caveats(findings.stages[driver]))
        for driver, write in _DRIVER_SECTIONS.items()
        if driver in findings.stages
    ]
    methods = methods_paragraph(findings)
    checksums = pick(findings.table("check", "checksums"), file="File", sha256="SHA-256")
    settings = yaml.safe_dump(dict(findings.config), allow_unicode=True, sort_keys=False)
    provenance: list[Block] = [
        make_table("The input files.", checksums, folded=True),
        Listing("This population's entry in the config.", settings),
    ]
    return Chapter(
        name=findings.name,
        label=findings.label,
        answer=answer(findings),
        comparison=findings.comparison,
        sections=[*sections, Section("Methods", [methods, *provenance])],
        caveats=findings.caveats,
        references=cited_in(methods),
    )
