"""What a rule decides, and the limits that every rule can put on it."""

from collections.abc import Mapping

import numpy as np

from aspyc.control.rules import RuleSettings
from aspyc.core.arrays import Array, BoolArray
from aspyc.core.frozen import frozen


@frozen
class Decision:
    """Each array has a value for each member."""

    catch: Array
    factors: Mapping[str, Array | float]  # what the rule went by, in order, by their names in the results file
    # Where each part changed the catch. "reduced" is by a low stock, and the rest go by their keys.
    bound: Mapping[str, BoolArray]


def limited(rule: RuleSettings, raw: Array, previous: Array, status: Array | None = None) -> Decision:
    """The top comes before the caps on change, as in ICCAT's rule. No cap could lift a closure, so none follows one."""
    catch, bound = raw, {}
    if rule.max_catch is not None:
        catch, bound["max_catch"] = np.minimum(catch, rule.max_catch), catch > rule.max_catch
    capped = previous > 0
    if rule.caps_from is not None and status is not None:
        capped &= status >= rule.caps_from
    if rule.max_increase is not None:
        bound["max_increase"] = capped & (catch > previous * (1 + rule.max_increase))
        catch = np.where(bound["max_increase"], previous * (1 + rule.max_increase), catch)
    if rule.max_decrease is not None:
        bound["max_decrease"] = capped & (catch < previous * (1 - rule.max_decrease))
        catch = np.where(bound["max_decrease"], previous * (1 - rule.max_decrease), catch)
    return Decision(catch, {"raw_catch": raw, "previous_catch": previous}, bound)
