"""The register: the devices that exist, where they are, and which the operator has approved."""
