"""Tables, figures and pages, for the terminal, the report and notebooks alike."""
