"""Classical forecasters that statsmodels and scikit-learn fit, one series at a time."""
