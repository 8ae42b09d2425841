"""The clearing methods of Ntakou and Caramanis."""
