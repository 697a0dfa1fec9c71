results: []
