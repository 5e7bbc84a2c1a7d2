from mortxl.excel.blocks.stored import write_basis as write_basis
from mortxl.excel.blocks.stored import write_roles as write_roles
