"""From parameters to a survey: its tables read, checked against each other, and cut."""
