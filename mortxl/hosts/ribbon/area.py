from mortxl.hosts.ribbon.steps import Area as Area
