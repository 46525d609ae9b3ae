"""The IOOS compliance checker's CF test, with the table of standard names that it ships."""

from compliance_checker.cf.cf import CF1_11Check
from compliance_checker.suite import CheckSuite


def cf_faults(path):
    """Its errors and warnings. A check that breaks down counts as one."""
    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with suite.load_dataset(str(path)) as dataset:
        results, breakdowns = suite.run_all(dataset, ["cf"])["cf"]
    failed = (result for result in results if result.value[0] < result.value[1])
    return [*(f"{result.name}: {result.msgs}" for result in failed), *breakdowns]
