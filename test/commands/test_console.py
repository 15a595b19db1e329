import logging

from niching_mcl.commands.console import collected_warnings


def test_a_flood_of_one_warning_hides_no_other_and_control_codes_are_defused(capsys):
    logger = logging.getLogger("niching_mcl.anything")
    with collected_warnings(echo=True) as warnings:
        for metres in [1, 1, *range(100)]:
            logger.warning(f"jumped {metres} m")
        logger.warning("frame\n\x1b[2J")
    assert warnings == ["jumped 1 m", "jumped 0 m", "jumped 2 m (no more of these are shown)", "frame ?[2J"]
    assert capsys.readouterr().err.splitlines() == [f"niching-mcl: warning: {text}" for text in warnings]
