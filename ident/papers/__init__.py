"""The papers' own controllers and studies, a folder for each paper."""
