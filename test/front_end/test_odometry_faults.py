from niching_mcl.front_end.diagnosis.odometry_faults import TURNED, OdometryFaults

AHEAD, SIDEWAYS, HARDLY = (0.2, 0.0, 0.0), (0.0, 0.2, 0.0), (0.0, 0.02, 0.0)


def test_a_turned_lidar_stays_named_until_the_witnesses_agree_again():
    diagnosis, named = OdometryFaults(), []
    for by_scans in SIDEWAYS, HARDLY, AHEAD:
        for _ in range(3):
            diagnosis.note(by_scans, AHEAD, shows_distance=True, shows_turn=False)
        named.append(TURNED in diagnosis.faults)
    assert named == [True, True, False]
