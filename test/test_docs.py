"""The manual agrees with the code."""

import re
import runpy
import shutil
from pathlib import Path

import niching_mcl
from niching_mcl.ros.declarations import LOCALIZER_DECLARATIONS
from niching_mcl.sim.faults import FAULTS
from niching_mcl.sim.site.simulation import SiteSimulation

CHECKOUT = Path(__file__).resolve().parents[1]


def read(name):
    return (CHECKOUT / "docs" / name).read_text(encoding="utf-8")


def block(name, language):
    return re.search(f"```{language}\n(.*?)```", read(name), re.DOTALL)[1]


def test_the_parameter_reference_is_current():
    page = runpy.run_path(str(CHECKOUT / "scripts" / "parameter_reference.py"))["page"]()
    assert all(f"\n| `{name}` |" in page for name in LOCALIZER_DECLARATIONS)
    assert read("parameters.md") == page, "run scripts/parameter_reference.py"


def test_the_stress_page_names_every_fault():
    assert [name for name in FAULTS if f"`{name}`" not in read("stress.md")] == []


def test_the_tag_of_the_sites_page_ends_the_doubt(tmp_path):
    for path in (CHECKOUT / "maps").glob("symmetric_warehouse.*"):
        shutil.copy(path, tmp_path)
    (tmp_path / "site.yaml").write_text(block("sites.md", "yaml"))
    site = niching_mcl.load_site(tmp_path / "site.yaml")
    simulation = SiteSimulation(site, seed=0, pose=(7.5, 4.1, 0.0))
    localizer, states = niching_mcl.Localizer(site, seed=0), []
    for seen in simulation.follow([(9.0, 4.1)]):
        for name, pose in simulation.detections(seen.truth).items():
            localizer.add_detection(name, pose, stamp=seen.time)
        states.append(localizer.update(seen.odom, seen.scan).state)
    assert (states[10], states[-1]) == ("ambiguous", "localized")


def test_the_api_example_prints_what_the_page_says(monkeypatch, capsys):
    monkeypatch.chdir(CHECKOUT)
    exec(block("python-api.md", "python"), {})
    assert capsys.readouterr().out == block("python-api.md", "text")


def test_the_api_page_names_everything_public():
    members = [name for name in vars(niching_mcl.Localizer) if not name.startswith("_")]
    assert [
        name for name in (*niching_mcl.__all__, *members) if f"`{name}" not in read("python-api.md")
    ] == []
