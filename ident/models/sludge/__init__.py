"""The activated-sludge family: the reduced and the extended model of `plant.reduced`."""
