"""Reading meshes that were made elsewhere."""
