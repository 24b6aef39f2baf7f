"""The hull girder's strength at one uniform loss."""
