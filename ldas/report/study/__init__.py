"""The tables, figures and page of a study or a comparison."""
