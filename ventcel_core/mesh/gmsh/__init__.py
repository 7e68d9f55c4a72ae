"""Making meshes of the shapes, with Gmsh."""
