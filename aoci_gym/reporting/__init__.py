"""What the commands report of a model: labels, tables, sentences and the data for their JSON."""
