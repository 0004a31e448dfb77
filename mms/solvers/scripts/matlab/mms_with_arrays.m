function found = mms_with_arrays(found, name, value)
  % Adds a variable if it is an array of numbers, and those among its fields if it is a struct.
  if isnumeric(value) && ~issparse(value) && numel(name) <= namelengthmax
    found.(name) = value;
  elseif isstruct(value) && isscalar(value)
    for field = fieldnames(value)'
      found = mms_with_arrays(found, [name '__' field{1}], value.(field{1}));
    end
  end
end
