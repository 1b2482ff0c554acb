"""Arrays and labelled tables in and out: sequences, dates and covariates."""
