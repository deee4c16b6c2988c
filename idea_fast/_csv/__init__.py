"""Reading CSV files, as we, spreadsheets and other programs write them."""
