% A template for shadowing a built-in function: it calls the built-in, and logs the files that it
% was given. watch.py copies it under the name of each function that takes a path.
function varargout = octave_shadow(varargin)
  if nargout
    [varargout{1:nargout}] = builtin('octave_shadow', varargin{:});
  else
    % Without outputs, load and source make variables, which belong to the caller.
    assignin('caller', 'sparsebeam_inputs', varargin);
    evalin('caller', 'builtin("octave_shadow", sparsebeam_inputs{:}); clear sparsebeam_inputs');
  end
  octave_log('octave_shadow', varargin(cellfun('isclass', varargin, 'char')));
end
