"""Reading thickness surveys: plain tables, and the class societies' forms."""
