"""What a number rests on that the data did not decide. Reports set each assumption beside the numbers it bears on."""

from aspyc.core.frozen import frozen

# The reference points and the status; their intervals and all probabilities; what is projected and advised; and the
# risks of scenarios that are no fixed catch.
ESTIMATES, INTERVALS, FUTURE, RULES = "estimates", "intervals", "future", "rules"
# What a catch rule was given, or took for granted.
ADVISED = "advice"
# Advice inherits all that its starting point rests on.
UNDER_ADVICE = (ESTIMATES, INTERVALS, FUTURE)
# In a pool, this opens the code of one that only some of the members make.
OF_MEMBERS = "member_"


@frozen
class Assumption:
    """A model gives these from `assumptions`, and an estimator puts them in its Fit or its Uncertainty.

    One that the data contradict calls for a Notice as well.
    """

    code: str
    about: str  # one of the five above
    statement: str  # one short sentence, with the value assumed
    # Only where another fair choice would change this run's conclusion: how, and what to write. For standard error.
    caution: str = ""

    def __str__(self) -> str:
        return f"{self.statement} {self.caution}".rstrip()
