"""A survey's findings in words."""

from collections import Counter
from collections.abc import Iterator, Sequence

from niching_mcl.upkeep.survey.places import Finding, Outcome

_MOST_PLACES = 4  # that are named of one tag


def tag_lines(findings: Sequence[Finding]) -> Iterator[str]:
    """The counts, and a line for each tag that is not simply as it was listed."""
    yield f"Tags: {_counts(findings) or 'none seen'}"
    yield from (
        f"  {line(each)}" for each in findings if each.outcome not in (Outcome.CONFIRMED, Outcome.UNSEEN)
    )


def reflector_lines(findings: Sequence[Finding]) -> Iterator[str]:
    """The counts, and a line for each that has moved."""
    yield f"Reflectors: {_counts(findings) or 'none seen'}"
    yield from (f"  {line(each)}" for each in findings if each.outcome is Outcome.MOVED)


def line(finding: Finding) -> str:
    """Such as `tag7: moved: [1, 2] on ground to [3, 2] on ground`."""
    name, outcome, places = finding
    texts = [f"{list(place)}{f' on {floor}' * bool(floor)}" for floor, place in places[:_MOST_PLACES]]
    where = (" to " if outcome is Outcome.MOVED else " and ").join(texts)
    return f"{name}: {outcome.value}{f': {where}' * bool(where)}{' and more' * (len(places) > len(texts))}"


def _counts(findings: Sequence[Finding]) -> str:
    counts = Counter(finding.outcome for finding in findings)
    return "; ".join(f"{counts[outcome]} {outcome.value}" for outcome in Outcome if counts[outcome])
