from mortxl.excel.blocks.stored import stored_in as stored_in
