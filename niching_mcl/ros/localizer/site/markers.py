"""A floor's name, landmarks, reflectors and lifts as RViz markers."""

from collections.abc import Sequence

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from niching_mcl.core.poses import compose
from niching_mcl.core.site import Site
from niching_mcl.ros.localizer.outputs.markers import place

_COLOURS = {
    "floor": (1.0, 1.0, 1.0),
    "landmarks": (0.8, 0.47, 0.65),
    "reflectors": (0.94, 0.89, 0.26),
    "lifts": (0.0, 0.45, 0.7),
}
_LABEL_OFFSET = 0.5  # metres beside what it names


def site_markers(frame: str, site: Site, name: str) -> MarkerArray:
    """Markers that replace those of any other floor."""
    floor, markers = site.floors[name], [Marker(action=Marker.DELETEALL)]

    def add(group: str, kind: int, pose: Sequence[float], scale: tuple[float, float, float]) -> Marker:
        markers.append(marker := Marker(ns=group, id=len(markers), type=kind))
        place(marker, *(*pose, 0.0)[:3])
        marker.scale.x, marker.scale.y, marker.scale.z = scale
        marker.color.r, marker.color.g, marker.color.b, marker.color.a = *_COLOURS[group], 0.8
        return marker

    def label(group: str, pose: Sequence[float], text: str) -> None:
        add(group, Marker.TEXT_VIEW_FACING, (pose[0], pose[1] + _LABEL_OFFSET), (0.0, 0.0, 0.4)).text = text

    if name:
        label("floor", compose(floor.grid.origin, (floor.grid.size[0] / 2, floor.grid.size[1], 0.0)), name)
    for landmark, pose in floor.landmarks.items():
        if len(pose) == 3:
            add("landmarks", Marker.ARROW, pose, (0.4, 0.1, 0.1))
        else:
            add("landmarks", Marker.CUBE, pose, (0.2, 0.2, 0.02))
        label("landmarks", pose, landmark)
    if len(floor.reflectors):
        points = [Point(x=x, y=y) for x, y in floor.reflectors.tolist()]
        add("reflectors", Marker.SPHERE_LIST, (0.0, 0.0), (0.2, 0.2, 0.2)).points = points
    for lift, stops in site.lifts.items():
        if name in stops:
            add("lifts", Marker.CUBE, stops[name], (0.6, 0.6, 0.01))
            label("lifts", stops[name], lift)
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)
