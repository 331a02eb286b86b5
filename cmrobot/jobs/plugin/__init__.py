"""An order run on a PyLabRobot LiquidHandler that the caller has set up."""
