"""Where and when: EASE-Grid 2.0, domains and the clock."""
