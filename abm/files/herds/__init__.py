"""These modules read what is known of one herd: its records, studbook, matrix and draws."""
