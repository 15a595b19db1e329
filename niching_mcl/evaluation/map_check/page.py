"""The results of a map's check: a summary, its sentences, and a page that draws it."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from niching_mcl.core.site import Floor
from niching_mcl.evaluation.map_check.remedies import Tried
from niching_mcl.evaluation.map_check.scene import Scene
from niching_mcl.evaluation.map_check.survey import figures
from niching_mcl.evaluation.map_check.waking import DRIVE_LIMIT, Place, Verdict
from niching_mcl.evaluation.report.backdrop import backdrop
from niching_mcl.evaluation.report.document import document
from niching_mcl.evaluation.report.site_layers import fixtures
from niching_mcl.sim.robots import Lidar
from niching_mcl.sim.site import camera
from niching_mcl.sim.site.reflectors import TAPE

FORMAT_VERSION = 1

_TITLES = {"box": "a box at", "tag": "a tag at", "reflectors": "three reflectors near"}


def summarize(
    name: str, lidar: Lidar, spacing: float, places: Sequence[Place], remedies: Sequence[Tried] | None
) -> dict[str, Any]:
    """Metres and radians, in the map frame. `remedies` is None if none was asked for."""
    counts, as_drawn = Counter(place.verdict for place in places), figures(places)
    entries = [
        {
            "kind": remedy.kind,
            **remedy.entry(),
            "share": (after.at_once - before.at_once) / (1 - as_drawn.at_once),
            "figures": after._asdict(),
        }
        for remedy, before, after in remedies or ()
    ]
    return {
        "format_version": FORMAT_VERSION,
        "map": name,
        "range": lidar.range_max,
        "field_of_view": lidar.field_of_view,
        "spacing": spacing,
        "drive_limit": DRIVE_LIMIT,
        "shares": {verdict.value: counts[verdict] / len(places) for verdict in Verdict},
        "figures": as_drawn._asdict(),
        "remedies": None if remedies is None else entries,
        "boxes": [entry for entry in entries if entry["kind"] == "box"],
        "places": [
            {
                "pose": _rounded(place.pose),
                "verdict": place.verdict.value,
                "look_alikes": [_rounded(pose) for pose in place.look_alikes],
                "look_alike_floors": list(place.look_alike_floors),
                "drive": place.drive
                and {**place.drive._asdict(), "distance": round(place.drive.distance, 2)},
            }
            for place in places
        ],
    }


def findings(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """A title and the figures in words: for the map as it is, and then with each further remedy of a kind."""
    found = [("The map as it is", _in_words(summary["figures"]))]
    kind = None
    for remedy in summary["remedies"] or ():
        word, kind = "And" if remedy["kind"] == kind else "Or with" if kind else "With", remedy["kind"]
        found.append(
            ("{} {} x {x:.2f}, y {y:.2f}".format(word, _TITLES[kind], **remedy), _in_words(remedy["figures"]))
        )
    return found


def advice(summary: dict[str, Any]) -> str:
    """What to do about the findings."""
    if summary["remedies"] is None:
        return "No box was tried, and no tag or reflector."
    kinds, sentences = {remedy["kind"] for remedy in summary["remedies"]}, []
    if "reflectors" in kinds:
        sentences.append(
            f"A reflector is a strip of reflective tape, {100 * TAPE:g} cm wide and at the lidar's height. "
            "The lidar must report intensities."
        )
    if "tag" in kinds:
        sentences.append(
            f"A tag needs a camera that looks ahead, sees {math.degrees(camera.FIELD_OF_VIEW):.0f}° "
            f"and reads it from {camera.REACH:g} m."
        )
    if kinds - {"box"}:
        sentences.append(
            "Where the walls could not end the doubt, the simulated robot wandered on. "
            "relocalize stops there."
        )
    if "box" in kinds:
        sentences.append(
            f"Put up each box, {summary['boxes'][0]['side']:g} m wide and at the lidar's height, "
            "and add it to the map with update-map."
        )
    if not sentences:
        return f"Nothing was found that saves much driving. These were tried: {', '.join(summary['kinds'])}."
    return " ".join([*sentences, "Each line above was measured with its change in place."])


def site_entries(summary: dict[str, Any], listed: Floor) -> list[str]:
    """Lines of YAML for the floor in the site file: one with all tags, and one with all reflectors.

    Each also has what is `listed` already, since a floor can have only one line of a kind.
    """
    entries = [remedy["site_entry"] for remedy in summary["remedies"] or () if "site_entry" in remedy]
    reflectors = [place for entry in entries for place in entry.get("reflectors", ())]
    landmarks = {name: pose for entry in entries for name, pose in entry.get("landmarks", {}).items()}
    merged = {
        "reflectors": reflectors and [*listed.reflectors.tolist(), *reflectors],
        "landmarks": landmarks and {**listed.landmarks, **landmarks},
    }
    return [f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in merged.items() if value]


def html(summary: dict[str, Any], scene: Scene) -> str:
    """The whole page."""
    data = {"summary": summary, "findings": findings(summary), "advice": advice(summary)}
    data |= {"entries": site_entries(summary, scene.listed), "fixtures": fixtures(scene.site, scene.floor)}
    return document(__package__, ["page.js"], data | {"map": backdrop(scene.reality)})


def _in_words(figures: dict[str, Any]) -> str:
    sentences = [
        f"{figures['at_once']:.0%} of the wakes are localized at once, "
        f"and {figures['found']:.0%} within {DRIVE_LIMIT:g} m of driving."
    ]
    if figures["wrong"]:
        sentences.append(f"{figures['wrong']:.0%} end localized at a wrong place.")
    for part, key in ("Half", "median_distance"), ("Nine in ten", "p90_distance"):
        if figures[key]:
            sentences.append(f"{part} need at most {figures[key]:.1f} m.")
    if figures["median_distance"] or figures["p90_distance"]:
        sentences.append(f"That is from a sample of {figures['drives']} drives.")
    return " ".join(sentences)


def _rounded(pose: Sequence[float]) -> list[float]:
    return [round(value, 3) for value in pose]
