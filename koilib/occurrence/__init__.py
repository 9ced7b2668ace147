"""From weighted planets to rates: the estimators, boxes of period and radius, habitable zones."""
