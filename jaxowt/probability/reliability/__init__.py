"""The failure probability of any limit state: FORM, SORM, importance and subset sampling."""
