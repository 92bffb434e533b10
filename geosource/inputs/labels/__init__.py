"""What a piece of text says: a number, an age, a sex, a date, a code or a place. No tables here."""
