from mortxl.excel.blocks.stored import write_scheme_fit as write_scheme_fit
