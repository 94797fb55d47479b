"""Pictures and videos made from masks: the overlay, blur, mattes, plots and taps."""
