"""What the record of a folder means once a later release has written it again."""

from ldas.experiment.folder import configured


def test_an_extended_experiment_of_format_1_still_plans_the_runs_that_it_made():
    configuration = {
        "period": {"start": "2016-06-01", "end": "2016-06-03"},
        "domain": {"sites": [{"name": "a", "lat": 36, "lon": -98}]},
        "osse": {},
        "scaling": {"method": "none"},
        "runs": ["assimilation"],
    }
    record = {"format_version": 2, "first_format": 1, "configuration": configuration}
    assert configured(record).planned_runs == ["truth", "assimilation"]
    assert "open_loop" in configured(record | {"first_format": 2}).planned_runs
