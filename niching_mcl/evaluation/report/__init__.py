"""report.html: one page that needs no network. Python reduces the data, and the scripts here draw it."""
