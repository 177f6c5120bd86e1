"""From detections to tracks with identities: the PMB filter, its settings and its scores."""
