"""Holds what a user was told against the simulator's ground truth. Nothing here looks inside the controller.

Each check takes a finished trial, and yields words for each breach that it finds.
"""

from tests.campaign.oracle import failures, order, record, safety, time_on_stress, verdicts

CHECKS = (
    safety.off_is_measured_or_alarmed,
    safety.impossible_readings_count_for_nothing,
    safety.wrong_stress_is_news,
    safety.glitches_are_recorded_and_end_nothing,
    safety.the_person_at_the_door_is_warned,
    order.stresses_keep_their_order,
    order.a_readout_tells_the_truth_about_the_rig,
    failures.no_failure_is_lost_doubled_or_invented,
    failures.acceptance_survives_doubt,
    failures.false_failures_can_be_undone,
    verdicts.a_success_run_shows_no_more_than_is_true,
    verdicts.readouts_come_first_and_date_failures_rightly,
    verdicts.amended_rules_void_the_risks,
    time_on_stress.only_true_stress_is_counted,
    time_on_stress.credit_agrees_with_the_journal,
    time_on_stress.uncounted_wear_is_said,
    time_on_stress.profiles_are_run_as_fitted,
    record.the_journal_verifies,
)


def judge(trial):
    return [f"{check.__name__}: {breach}" for check in CHECKS for breach in dict.fromkeys(check(trial))]
