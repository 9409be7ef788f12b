"""What a user describes: links, nodes, routes, events, paths and generators."""
