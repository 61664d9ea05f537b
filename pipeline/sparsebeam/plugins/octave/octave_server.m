% Calls the method `name`, which is in the folder `code`, on each problem that method.py sends.
% A byte on the request pipe says that problem.mat is ready in `folder`, and a byte on the reply
% pipe that answer.mat is. The first answer says only whether the method could be loaded.
function octave_server(name, folder, code, request_pipe, reply_pipe, third_output)
  crash_dumps_octave_core(false);
  warning('off', 'Octave:shadowed-function');
  cd(code);
  addpath(pwd());
  addpath(fullfile(fileparts(mfilename('fullpath')), 'prompts'));
  if isfolder(fullfile(folder, 'shadows'))
    addpath(fullfile(folder, 'shadows'));
  end
  answer = struct('error', '', 'where', '');
  try
    takes_parameters = abs(nargin(name)) > 1;
    returns_weights = nargout(name) > 1;
    returns_metrics = strcmp(third_output, 'metrics');
  catch failure
    answer.error = failure.message;
  end
  while true
    answer.error = uint8(answer.error);
    answer.where = uint8(answer.where);
    save('-v6', fullfile(folder, 'answer.mat'), '-struct', 'answer');
    if ~reply_and_wait(reply_pipe, request_pipe)
      return;
    end
    given = builtin('load', fullfile(folder, 'problem.mat'));
    answer = struct('error', '', 'where', '');
    try
      generators = {@rand, @randn, @rande, @randg, @randp};
      for k = 1:numel(generators)
        generators{k}('state', given.seed + k);
      end
      inputs = {given.problem, with_text(given.parameters)}(1:1 + takes_parameters);
      outputs = cell(1, 1 + returns_weights + returns_metrics);
      started = tic();
      [outputs{:}] = feval(name, inputs{:});
      answer.seconds = toc(started);
      answer.is_mask = islogical(outputs{1});
      if answer.is_mask || isnumeric(outputs{1})
        answer.selection = full(double(outputs{1}));
      end
      if returns_weights
        answer.weights = full(double(outputs{2}));
      end
      if returns_metrics && ~isempty(outputs{3}) && ~isequal(outputs{3}, struct())
        answer.metrics = storable(outputs{3});
      end
    catch failure
      answer.error = failure.message;
      for frame = failure.stack(1:end - 1)(:)'
        answer.where = [answer.where, sprintf('  in %s at line %d\n', frame.name, frame.line)];
      end
    end
  end
end

% Signals that the answer is ready, and waits. Returns whether another request has come.
% The pipes are open only while the method is not running, since it may call fclose('all').
function asked = reply_and_wait(reply_pipe, request_pipe)
  replies = builtin('fopen', reply_pipe, 'w');
  fwrite(replies, 1);
  fclose(replies);
  requests = builtin('fopen', request_pipe, 'r');
  asked = ~isempty(fread(requests, 1));
  fclose(requests);
end

% Turns the bytes in a parameter back into text. They cannot be numbers, which all come as doubles.
function value = with_text(value)
  if isa(value, 'uint8') && isempty(value)
    value = '';
  elseif isa(value, 'uint8')
    value = char(value);
  elseif iscell(value)
    value = cellfun(@with_text, value, 'UniformOutput', false);
  elseif isstruct(value)
    for name = fieldnames(value)'
      value.(name{1}) = with_text(value.(name{1}));
    end
  end
end

% Converts a method's metrics to doubles. Anything else, such as a function, which a MAT file cannot
% hold, becomes the name of its class, and is then refused as not being a number.
function value = storable(value)
  if isstruct(value) && isscalar(value)
    value = structfun(@storable, value, 'UniformOutput', false);
  elseif isnumeric(value) || islogical(value)
    value = full(double(value));
  else
    value = class(value);
  end
end
