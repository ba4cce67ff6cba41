"""One hotspot as a POMDP: point-based value iteration, rules, bounds and checks."""
