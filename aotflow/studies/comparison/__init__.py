"""Compare screening profiles, as section 4 of Huang et al. (2018) does."""
