"""Keeps a Localizer in step with the newest map and parameters, without holding up the executor."""

import gc
import logging
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from niching_mcl.core.declarations import Value
from niching_mcl.core.errors import NichingMclError
from niching_mcl.core.site import Site
from niching_mcl.io.cdr import decoding
from niching_mcl.localizer import Localizer
from niching_mcl.precompile import precompile
from niching_mcl.ros.declarations import Settings

log = logging.getLogger(__name__)

_PATIENCE = 0.02  # seconds that a scan waits for a change to end


class FilterLoader:
    """Preparing a large map or compiling a strategy takes seconds, so a thread of its own does both."""

    def __init__(self, settings: Settings) -> None:
        precompile(with_upkeep=True, **settings.filter)
        gc.collect()  # a Localizer is part of a cycle, so the rehearsal's tables would linger
        self._settings, self._applied = settings, settings.filter
        self._localizer: Localizer | None = None
        self._maps: deque[Site] = deque(maxlen=2)  # maps may come faster than they are prepared
        self._lock, self._has_work, self._is_closed = threading.Lock(), threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="filter loader", daemon=True)
        self._thread.start()

    @property
    def has_map(self) -> bool:
        """Whether a map is in use."""
        return self._localizer is not None

    def on_map(self, data: bytes) -> None:
        """Change to this serialized map soon, unless it is unusable."""
        if self._settings.topics.first_map_only and self.has_map:
            return
        try:
            frame, grid = decoding.occupancy_grid(data)
        except NichingMclError as error:
            log.warning("ignoring the new map: %s", error)
            return
        if frame != self._settings.frames.global_frame:
            log.warning("the map's frame is %r, not %r", frame, self._settings.frames.global_frame)
        self.use(Site.of(grid))

    def use(self, site: Site) -> None:
        """Change to this site soon."""
        self._maps.append(site)
        self._has_work.set()

    def change(self, settings: Settings) -> None:
        """Change to these parameters soon."""
        self._settings = settings
        self._has_work.set()

    @contextmanager
    def borrow(self) -> Iterator[Localizer | None]:
        """The localizer; or None while there is no map, or a change is under way."""
        is_free = self._lock.acquire(timeout=_PATIENCE)
        try:
            yield self._localizer if is_free else None
        finally:
            if is_free:
                self._lock.release()

    def close(self) -> None:
        """Free the filter. Work that is under way ends by itself."""
        self._is_closed = True
        self._has_work.set()
        self._thread.join(10 * _PATIENCE)

    def _work(self) -> None:
        while self._has_work.wait():
            self._has_work.clear()
            if self._is_closed:
                break
            if self._settings.filter != self._applied:
                with _refusing("parameters"):
                    self._apply(self._settings.filter)
            while self._maps and not self._is_closed:
                with _refusing("map"):
                    self._adopt(self._maps.popleft())
        if self._localizer:
            self._localizer.close()
            self._localizer = None

    def _apply(self, parameters: dict[str, Value]) -> None:
        precompile(with_upkeep=True, **parameters)
        if self._localizer:
            with self._lock:
                self._localizer.set_parameters(**parameters)
        changes = (f"{name} {value}" for name, value in parameters.items() if value != self._applied[name])
        log.info("now using %s", ", ".join(changes))
        self._applied = parameters

    def _adopt(self, site: Site) -> None:
        is_plain, grids = site is not self._settings.site, [floor.grid for floor in site.floors.values()]
        if self._localizer is None:
            self._localizer = Localizer(site, seed=None, background_search=True, **self._applied)
        elif (is_plain and self._settings.topics.first_map_only) or site == self._localizer.site:
            return
        else:
            with self._lock:
                self._localizer.set_map(site)
        if is_plain:
            log.info(
                "now using a map of %d x %d cells of %g m", *grids[0].cells.shape[::-1], grids[0].resolution
            )
        else:
            log.info("now using a site with the floors %s", ", ".join(site.floors))
        if any(abs(grid.origin[2]) > 1e-6 for grid in grids):
            log.warning(
                "the map's origin is rotated: that is honoured here, but Nav2's costmap may ignore it"
            )


@contextmanager
def _refusing(what: str) -> Iterator[None]:
    try:
        yield
    except (NichingMclError, MemoryError) as error:
        log.warning("ignoring the new %s: %s", what, str(error) or "there is not enough memory")
    except Exception:  # the thread must live to take the next change
        log.exception("could not use the new %s", what)
