"""What the node does only on a site: it reads the file, and stands in for the map server."""
