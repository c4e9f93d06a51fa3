"""The tools that charts are drawn with: style, canvas, axes, plot area, layers and whole plots."""
