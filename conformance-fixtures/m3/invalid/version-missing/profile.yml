classes:
