% Shadows Octave's pause, and refuses only a pause that would wait for a key.
function varargout = pause(varargin)
  endless = nargin == 0 || isequal(varargin{1}, Inf);
  if endless && strcmp(builtin('pause', 'query'), 'on')
    error('pause waits for a key, and a method has no terminal. Remove that call.');
  end
  [varargout{1:nargout}] = builtin('pause', varargin{:});
end
